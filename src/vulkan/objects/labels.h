// Debug label regions, which may open in one command buffer and close in another.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace copyguard {

// The net effect of a stretch of commands on the stack of labels.
struct Labels {
  size_t closed = 0;              // regions that were opened before the stretch
  std::vector<std::string> open;  // outermost first

  void begin(const char* name) { open.emplace_back(name ? name : ""); }

  void end() {
    if (open.empty()) {
      ++closed;
    } else {
      open.pop_back();
    }
  }

  void keepInnermost(size_t count) {
    if (open.size() > count) open.erase(open.begin(), open.end() - static_cast<ptrdiff_t>(count));
  }

  Labels then(const Labels& later) const {
    Labels both = *this;
    const size_t ownClosed = std::min(later.closed, open.size());
    both.closed += later.closed - ownClosed;
    both.open.resize(open.size() - ownClosed);
    both.open.insert(both.open.end(), later.open.begin(), later.open.end());
    return both;
  }
};

}  // namespace copyguard
