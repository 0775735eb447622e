# Writes OUT, the C++ source that defines FUNCTION to return FILES.

set(entries "")
foreach(file IN LISTS FILES)
  get_filename_component(name ${file} NAME)
  file(READ ${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND entries "      {\"${name}\", \"${escaped}\"sv},\n")
endforeach()

string(REGEX MATCH "(.*)::(.*)" parts ${FUNCTION})
file(WRITE ${OUT} "#include \"common/web/file.hpp\"

namespace ${CMAKE_MATCH_1} {
dmcast::web::Files ${CMAKE_MATCH_2}() {
  using namespace std::string_view_literals;
  static constexpr dmcast::web::File all[]{
${entries}  };
  return all;
}
}
")
