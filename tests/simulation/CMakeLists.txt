dmcast_tests(simulation unit dmcast_test_system dmcast_test_world)
if(NOT DMCAST_SANITIZE)
  # The linker takes each template from these sources first, so the daemons would run their unoptimised copies.
  target_compile_options(simulation_tests PRIVATE -O1)
endif()
