"""What a group and a field are: one file for each term of the likelihood."""
