file(GLOB targets CONFIGURE_DEPENDS *.cpp)
if(NOT DMCAST_FUZZ)
  # Never built: it puts the sources into compile_commands.json, for editors and clang-tidy.
  add_library(fuzz_targets OBJECT EXCLUDE_FROM_ALL ${targets})
  target_link_libraries(fuzz_targets PRIVATE dmcast_io)
  return()
endif()

# Instrumented code is slow to compile, so only the parsers are built, in a few translation units.
add_executable(fuzz)
set_target_properties(fuzz PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_compile_options(fuzz PRIVATE -fsanitize=fuzzer)
target_compile_definitions(fuzz PRIVATE _GLIBCXX_ASSERTIONS)  # ASan cannot see an overrun within a buffer
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
pkg_check_modules(Uchardet REQUIRED IMPORTED_TARGET uchardet)
target_link_libraries(fuzz PRIVATE
  Boost::headers fmt::fmt nlohmann_json::nlohmann_json OpenSSL::Crypto spdlog::spdlog yaml-cpp PkgConfig::Uchardet)

function(fuzz_unit name)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  target_sources(fuzz PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
endfunction()

fuzz_unit(wire common/protocol/*.cpp relay/store/packet_store.cpp relay/store/ring.cpp relay/engine/*.cpp
  relay/link/sealed_channel.cpp common/io/system/cipher.cpp server/catalog/cache/entry_format.cpp
  server/catalog/cache/summary.cpp)
fuzz_unit(store relay/store/segment_file.cpp relay/viewers/http/byte_range.cpp relay/live/record.cpp
  relay/live/timeline.cpp relay/viewers/hls/address.cpp)
fuzz_unit(text config/*.cpp common/base/url.cpp relay/viewers/rtsp/rtsp_dialogue.cpp relay/viewers/rtsp/rtsp_message.cpp)
fuzz_unit(media common/ts/*.cpp
  common/base/crypto.cpp common/base/endpoint.cpp common/base/files.cpp common/base/journal.cpp common/base/log.cpp
  common/base/system.cpp
  common/base/text.cpp common/base/units.cpp)
fuzz_unit(containers server/prepare/file_layout.cpp server/prepare/demux/language.cpp server/live/playlist.cpp
  server/live/rtp_queue.cpp common/base/file_view.cpp)
fuzz_unit(library server/describe/cue*.cpp server/describe/text_encoding.cpp server/describe/titles.cpp)
fuzz_unit(targets tests/fuzz/*.cpp)
