dmcast_tests(base unit dmcast_base)
