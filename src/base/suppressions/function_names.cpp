#include "base/suppressions/function_names.h"

#include "base/text/wildcards.h"

namespace copyguard {
namespace {

// Where `wanted` last stands outside all brackets. An operator's own signs and spaces are neither.
size_t lastAtTopLevel(std::string_view name, std::string_view wanted) {
  size_t found = std::string::npos;
  int depth = 0;
  for (size_t i = 0; i < name.size(); ++i) {
    const std::string_view rest = name.substr(i);
    const bool startsWord = i == 0 || name[i - 1] == ':' || name[i - 1] == ' ';
    if (depth == 0 && startsWord && rest.starts_with("operator") && rest.find_first_of("(<>=-+*/ []!&|") == 8) break;
    if (depth == 0 && rest.starts_with(wanted)) found = i;
    if (rest.front() == '(' || rest.front() == '<' || rest.front() == '{') ++depth;
    if (rest.front() == ')' || rest.front() == '>' || rest.front() == '}') --depth;
  }
  return found;
}

std::string_view withoutParameters(std::string_view name) {
  const size_t close = name.rfind(')');
  if (close == std::string::npos || name.find_first_of(":>", close) != std::string::npos ||
      name.ends_with("operator()")) {
    return name;
  }
  int depth = 0;
  for (size_t i = close; i > 0; --i) {
    if (name[i] == ')') ++depth;
    if (name[i] == '(' && --depth == 0) return name.substr(0, i);
  }
  return name;
}

}  // namespace

std::string plainName(std::string_view function) {
  std::string name(withoutParameters(function));
  for (size_t tag = name.find("[abi:"); tag != std::string::npos; tag = name.find("[abi:")) {
    const size_t end = name.find(']', tag);
    name.erase(tag, end == std::string::npos ? end : end + 1 - tag);
  }
  // Only a template has its return type in its name.
  return name.ends_with('>') ? name.substr(lastAtTopLevel(name, " ") + 1) : name;
}

std::string unqualifiedName(std::string_view function) {
  const std::string name = plainName(function);
  const size_t scope = lastAtTopLevel(name, "::");
  return scope == std::string::npos ? name : name.substr(scope + 2);
}

bool matchesFunction(const std::string& pattern, const std::string& function) {
  if (function.empty()) return false;
  const std::string name = plainName(function);
  if (matchesPattern(pattern, function) || matchesPattern(pattern, name) || matchesPattern("*::" + pattern, name)) {
    return true;
  }
  // A function of internal linkage loses its scopes when it is inlined.
  return name == function && pattern.ends_with("::" + name);
}

}  // namespace copyguard
