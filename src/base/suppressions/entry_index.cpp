#include "base/suppressions/entry_index.h"

#include <algorithm>
#include <cctype>

#include "base/messages/message.h"

namespace copyguard {
namespace {

// A piece is four bytes in a row, in lower case.
void forEachPiece(std::string_view text, bool isPattern, auto visit) {
  uint32_t piece = 0;
  size_t length = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (isPattern && (text[i] == '*' || text[i] == '?')) {
      length = 0;
      continue;
    }
    if (isPattern && text[i] == '\\' && i + 1 < text.size()) ++i;
    piece = piece << 8 | static_cast<uint8_t>(std::tolower(static_cast<unsigned char>(text[i])));
    if (++length >= sizeof(piece)) visit(piece);
  }
}

// A finding has only the start of a long name.
void forEachPieceOf(const std::vector<std::string_view>& patterns, auto visit) {
  for (const std::string_view pattern : patterns) {
    const std::string_view start = pattern.substr(0, kLongestName / 4);
    forEachPiece(start.substr(0, start.find_last_not_of('\\') + 1), true, visit);
  }
}

}  // namespace

EntryIndex::EntryIndex(const std::vector<std::vector<std::string_view>>& entries) {
  std::unordered_map<uint32_t, uint32_t> counts;
  for (const auto& patterns : entries) forEachPieceOf(patterns, [&](uint32_t piece) { ++counts[piece]; });
  for (uint32_t number = 0; number < entries.size(); ++number) {
    std::pair<uint32_t, uint32_t> rarest{UINT32_MAX, 0};
    forEachPieceOf(entries[number], [&](uint32_t piece) { rarest = std::min(rarest, {counts[piece], piece}); });
    (rarest.first == UINT32_MAX ? withoutPiece_ : byPiece_[rarest.second]).push_back(number);
  }
}

std::vector<uint32_t> EntryIndex::candidatesFor(const std::vector<std::string_view>& texts) const {
  std::vector<const std::vector<uint32_t>*> lists{&withoutPiece_};
  for (const std::string_view text : texts) {
    forEachPiece(text, false, [&](uint32_t piece) {
      if (const auto filed = byPiece_.find(piece); filed != byPiece_.end()) lists.push_back(&filed->second);
    });
  }
  std::ranges::sort(lists);
  lists.erase(std::ranges::unique(lists).begin(), lists.end());
  std::vector<uint32_t> candidates;
  for (const auto* list : lists) candidates.insert(candidates.end(), list->begin(), list->end());
  return candidates;
}

}  // namespace copyguard
