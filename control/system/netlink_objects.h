// What the two halves of Netlink share: libnl's objects, owned and converted.
#pragma once

#include <netlink/cache.h>
#include <netlink/msg.h>

#include <cstring>

#include "control/core/error.h"
#include "control/system/netlink.h"

namespace waypost::libnl {

template <typename Object>
using Owned = std::unique_ptr<Object, void (*)(Object*)>;

inline void check(int result, const std::string& purpose) {
    if (result < 0) {
        throw Failure("cannot {}: {}; see `waypost doctor`", purpose, nl_geterror(result));
    }
}

inline Owned<nl_addr> address_of(const std::string& text) {
    nl_addr* address = nullptr;
    check(nl_addr_parse(text.c_str(), AF_UNSPEC, &address), "read the address " + text);
    return {address, nl_addr_put};
}

inline Owned<nl_addr> address_of(const Mac& mac) {
    return {nl_addr_build(AF_LLC, mac.data(), mac.size()), nl_addr_put};
}

template <typename Value>
Value value_of(nl_addr* address) {
    Value value{};
    if (address != nullptr && nl_addr_get_len(address) == sizeof value) {
        std::memcpy(&value, nl_addr_get_binary_addr(address), sizeof value);
    }
    return value;
}

template <typename Object, typename Visit>
void for_each_in(nl_cache* all, Visit visit) {
    const Owned<nl_cache> cache(all, nl_cache_free);
    for (nl_object* each = nl_cache_get_first(all); each != nullptr;
         each = nl_cache_get_next(each)) {
        visit(reinterpret_cast<Object*>(each));
    }
}

// For requests that libnl cannot build.
template <typename Head>
Owned<nl_msg> request_of(int type, int flags, Head head) {
    Owned<nl_msg> message(nlmsg_alloc_simple(type, flags), nlmsg_free);
    nlmsg_append(message.get(), &head, sizeof head, NLMSG_ALIGNTO);
    return message;
}

// Returns the kernel's verdict.
inline int send_request(nl_sock* socket, const Owned<nl_msg>& message) {
    const int sent = nl_send_auto(socket, message.get());
    return sent < 0 ? sent : nl_wait_for_ack(socket);
}

}  // namespace waypost::libnl
