"""Us beside each peer, on the same input in the same run. A job fails if the answers disagree."""
