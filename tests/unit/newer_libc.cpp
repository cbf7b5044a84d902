// The unpacked stack's SPIRV-Tools calls these, which a libc before 2.38 lacks.
#include <cstdlib>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#if !__GLIBC_PREREQ(2, 38)
extern "C" {
long __isoc23_strtol(const char* text, char** end, int base) { return std::strtol(text, end, base); }
long long __isoc23_strtoll(const char* text, char** end, int base) { return std::strtoll(text, end, base); }
unsigned long __isoc23_strtoul(const char* text, char** end, int base) { return std::strtoul(text, end, base); }
unsigned long long __isoc23_strtoull(const char* text, char** end, int base) { return std::strtoull(text, end, base); }
}
#endif
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
