dmcast_tests(io unit dmcast_io)
