// The version of all that a command and a running data plane share: the structures in this folder,
// those of the generator, and the XDP program's maps. Each contact checks it, because a data plane
// may outlive the command that started it. A test says when a change of layout needs a new one.
#pragma once

enum { WP_ABI_VERSION = 4 };
