dmcast_tests(protocol unit dmcast_protocol)
