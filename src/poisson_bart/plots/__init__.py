"""Pictures of estimates and of their chains, drawn without pyplot."""
