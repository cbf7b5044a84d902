// A stable sort by a 64-bit key, in time that is linear in the elements and in the bits in which their keys differ.
// With std::stable_sort, calls whose records the host has to compare take almost half as long again.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <vector>

namespace copyguard {

template <typename T>
void radixSort(std::vector<T>& elements, auto keyOf) {
  constexpr size_t kDigits = 256;
  if (std::ranges::is_sorted(elements, {}, keyOf)) return;
  uint64_t differing = 0;
  for (const T& element : elements) differing |= keyOf(element) ^ keyOf(elements.front());
  std::vector<T> sorted(elements.size());
  while (differing != 0) {
    const int shift = std::countr_zero(differing);
    const uint64_t mask = (kDigits - 1) << shift;
    std::array<size_t, kDigits> places{};
    for (const T& element : elements) ++places[(keyOf(element) & mask) >> shift];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), size_t{0});
    for (const T& element : elements) sorted[places[(keyOf(element) & mask) >> shift]++] = element;
    elements.swap(sorted);
    differing &= ~mask;
  }
}

}  // namespace copyguard
