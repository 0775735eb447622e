# Writes OUT, the C++ source that defines files() of files.hpp to hold FILES.

set(entries "")
foreach(file IN LISTS FILES)
  get_filename_component(name ${file} NAME)
  file(READ ${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND entries "      {\"${name}\", \"${escaped}\"sv},\n")
endforeach()

file(WRITE ${OUT} "#include \"planner/dashboard/files.hpp\"

std::span<const dmcast::planner::dashboard::File> dmcast::planner::dashboard::files() {
  using namespace std::string_view_literals;
  static constexpr File all[]{
${entries}  };
  return all;
}
")
