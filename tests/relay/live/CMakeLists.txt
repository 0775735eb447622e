dmcast_tests(relay_live unit dmcast_relay_live)
