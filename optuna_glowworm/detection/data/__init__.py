"""Reading, checking, generating and splitting labelled images. Nothing here needs torch."""
