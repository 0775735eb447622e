dmcast_tests(simulation unit dmcast_test_world)
