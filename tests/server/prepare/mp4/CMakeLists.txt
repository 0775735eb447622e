dmcast_tests(server_mp4 unit dmcast_server_mp4)
