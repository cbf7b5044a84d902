// Finds the few entries of a long suppression file that could match a finding. Each entry is filed under one piece of
// its patterns' plain text, the one that the fewest others have, and can match only if the finding has that piece too.
#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

namespace copyguard {

class EntryIndex {
 public:
  // The patterns of each entry, all of which have to match.
  explicit EntryIndex(const std::vector<std::vector<std::string_view>>& entries = {});

  // The numbers of the entries that may match a finding with these texts.
  std::vector<uint32_t> candidatesFor(const std::vector<std::string_view>& texts) const;

 private:
  std::unordered_map<uint32_t, std::vector<uint32_t>> byPiece_;
  std::vector<uint32_t> withoutPiece_;
};

}  // namespace copyguard
