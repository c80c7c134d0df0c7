"""Where each result lies within a run's folder."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """Paths are text, so that a rule can pass wildcards for `name` and `key`."""

    folder: str

    @property
    def run(self) -> str:
        return f"{self.folder}/run.json"

    def compiled(self, what: str) -> str:
        return f"{self.folder}/compiled/{what}.txt"

    def log(self, name: str, job: str) -> str:
        return f"{self.folder}/logs/{name}/{job}.log"

    def scenario(self, name: str) -> str:
        return self._within(name, "scenario.json")

    def events(self, name: str) -> str:
        return self._within(name, "events.npz")

    def fit(self, name: str, key: str) -> str:
        return self._within(name, f"fits/{key}.npz")

    def lgcp(self, name: str, key: str) -> str:
        return self._within(name, f"baselines/{key}.npz")

    def measured(self, name: str, part: str) -> str:
        return self._within(name, f"measures/{part}.json")

    def numbers(self, name: str) -> str:
        return self._within(name, "numbers.csv")

    def outputs(self, name: str) -> str:
        """The list of the files in the folder of the same name."""
        return self._within(name, "outputs.json")

    def trials(self, name: str, key: str, first: int | str) -> str:
        return f"{self.folder}/study/trials/{name}/{key}-{first}.json"

    def _within(self, name: str, file: str) -> str:
        return f"{self.folder}/scenarios/{name}/{file}"
