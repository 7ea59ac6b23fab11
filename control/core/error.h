// The errors that library code throws. A message says what failed, why, and what to do.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <utility>

namespace waypost {

class Error : public std::runtime_error {
public:
    template <typename... Arguments>
    explicit Error(fmt::format_string<Arguments...> format, Arguments&&... arguments)
        : std::runtime_error(fmt::format(format, std::forward<Arguments>(arguments)...)) {}
};

// Bad usage or input: exit status 2.
class InputError : public Error {
public:
    using Error::Error;
};

// The scheme does not apply to this topology, or its tables would not fit.
class NotApplicable : public InputError {
public:
    using InputError::InputError;
};

// A check failed or the system refused: exit status 1.
class Failure : public Error {
public:
    using Error::Error;
};

}  // namespace waypost
