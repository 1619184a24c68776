"""Cross-checks of analytic results against simulation, one module a topic."""
