"""From a case file to the text of its run folders."""
