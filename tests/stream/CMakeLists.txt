dmcast_tests(stream unit dmcast_stream)
