"""Before deployment: the audit, its diagnosis, falsification, margins and bounds."""
