"""What a group and a field are: one file for each part of the likelihood."""
