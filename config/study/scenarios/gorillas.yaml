title: Gorilla nests in the Kagwene sanctuary
credit: >-
  Wildlife Conservation Society Takamanda-Mone Landscape Project; Funwi-Gabga and Mateu (2012), from
  the R package spatstat.data
events: ../../../data/gorillas.csv
columns: [x, y]
window: ../../../data/gorillas_window.csv
