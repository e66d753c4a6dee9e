# cmake -S . -B build && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.13)
project(certify_controller C)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release)
endif()
if(NOT MSVC)
  link_libraries(m)
endif()

add_library(certify_controller STATIC controller.c)
target_include_directories(certify_controller PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})

add_executable(certify_example example.c)
target_link_libraries(certify_example certify_controller)

# It includes controller.c, so as to reach the arithmetic.
add_executable(certify_self_test self_test.c)
enable_testing()
add_test(NAME certify_self_test COMMAND certify_self_test)
