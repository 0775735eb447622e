dmcast_tests(control unit dmcast_control)
