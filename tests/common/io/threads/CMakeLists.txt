# The threads that send, under ThreadSanitizer. It cannot be combined with the other sanitizers.
if(DMCAST_SANITIZE)
  return()
endif()
set(sources file_write.cpp listener.cpp loop.cpp own_sockets.cpp send_batch.cpp tcp_socket.cpp tls.cpp udp_socket.cpp worker.cpp
  ../certificate.cpp ../http_server.cpp)
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR}/common/io/system/)
add_executable(thread_tests ../send_file_test.cpp ../udp_test.cpp ${sources})
target_link_libraries(thread_tests PRIVATE dmcast_protocol dmcast_test_support OpenSSL::SSL GTest::gtest_main)
target_compile_options(thread_tests PRIVATE -O0 -fsanitize=thread -Wno-tsan)  # the warning is of a fence in Asio
target_link_options(thread_tests PRIVATE -fsanitize=thread)
set_target_properties(thread_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
# GCC 12's runtime cannot cope with the wide address randomisation of newer kernels.
add_test(NAME ThreadSanitizer.Sending COMMAND setarch -R $<TARGET_FILE:thread_tests>)
set_tests_properties(ThreadSanitizer.Sending PROPERTIES LABELS system TIMEOUT 120)
