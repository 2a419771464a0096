"""Programs for the peers' environment. They read and write JSON lines, and never import vncdr."""
