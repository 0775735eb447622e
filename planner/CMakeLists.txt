add_subdirectory(model)
add_subdirectory(solve)
