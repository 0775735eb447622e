dmcast_subfolders()
