// What a feature adds to a finding, and puts into words itself. Immutable once made.
#pragma once

#include "base/messages/message.h"
#include "report/origin.h"

namespace copyguard {

struct Finding;

struct Evidence {
  virtual ~Evidence() = default;
  // For {evidence} in the rule's message.
  virtual std::string text(const Finding& finding, const Origin& origin) const = 0;
  virtual void addTo(Message& /*message*/) const {}
  // May add to the {reason} of a notice.
  virtual void extendReason(const Finding& /*finding*/, std::string& /*reason*/) const {}
  // An object that the message is about, or null.
  virtual std::shared_ptr<const Object> subject() const { return nullptr; }
};

}  // namespace copyguard
