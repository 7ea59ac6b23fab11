// A user namespace, in which an ordinary user is root over the network namespaces and mounts that
// are made there, and over nothing else.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <string>

#include "dataplane/abi/file_descriptor.h"

namespace waypost {

// Both of these take the process there for good, and need it to have one thread unless it is there
// already. It keeps its working directory. It also gets an empty network namespace, since the
// kernel would not let it come back to the machine's from any other.

// With new mounts. `beside` may be a network namespace that the user has made, such as a
// container's; then that one's user namespace serves. Throws Failure with the cure.
void enter_new_user_namespace(const FileDescriptor& beside = {});
// With the mounts of that process. Returns false if it has ended.
bool enter_user_namespace_of(pid_t process);

// Runs `work` in the network namespace in which this command was started, and with it any process
// that `work` starts.
void in_callers_network(const std::function<void()>& work);
std::uint64_t callers_namespace_cookie();

// What an administrator must do before ordinary users get user namespaces here.
std::string cure_for_user_namespaces();

}  // namespace waypost
