dmcast_tests(server_avi unit dmcast_server_avi)
