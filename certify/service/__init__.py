"""The planner over HTTP: the service, its worker processes, and a client that trusts nothing."""
