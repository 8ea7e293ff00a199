"""Tables and figures as files, for studies and for single fits alike."""
