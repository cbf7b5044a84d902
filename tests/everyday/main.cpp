// Usage: everyday_bugs CASE planted|fixed [annotated]
#include <cstdio>
#include <exception>

#include "bugs.h"

namespace {
bool annotates = false;
}

CopyguardDevice guardOf(const Gpu& gpu) {
  return annotates ? copyguardOpen(gpu.device, vkGetDeviceProcAddr) : CopyguardDevice{};
}

int main(int argc, char** argv) try {
  if (argc < 3) return 2;
  annotates = argc > 3;
  Cases cases = pageCases();
  cases.merge(textureCases());
  cases.merge(hostCases());
  Gpu gpu;
  std::puts(cases.at(argv[1])(gpu, std::string(argv[2]) == "planted") ? "right" : "wrong");
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
