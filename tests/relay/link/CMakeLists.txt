dmcast_tests(relay_link unit dmcast_relay_link)
