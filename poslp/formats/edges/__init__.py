"""Works out how an edge list is written: its separator, its header, and which columns hold the nodes."""
