// Network namespaces that others have made, such as those of containers, as the hosts of nodes.
// The lab gives each one more name, by which it is used like the lab's own.
#pragma once

#include "control/lab/lab.h"

namespace waypost::lab {

// From a name of `ip netns`, a path or a process id. Throws InputError.
Attachment find_attachment(const std::string& given);
// Nothing if it has ended.
FileDescriptor open_attached(const Attachment& attachment);

// For a namespace that has no name in the lab yet. Throws, and changes nothing, if the host's
// interface or routes would displace its own.
void adopt_attached(const Lab& lab, const Member& member, Warnings& warnings);

// A sentence, or nothing while it lasts.
std::string attached_difference(const Lab& lab, const Member& member);
// If the one that has ended went by a name, and another has that name now, the lab moves to that.
void follow_attached(Lab& lab, const Member& member, Warnings& warnings);

}  // namespace waypost::lab
