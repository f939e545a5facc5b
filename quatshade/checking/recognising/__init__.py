"""Works out which catalog operation a function might be, from its signature, its names and its results."""
