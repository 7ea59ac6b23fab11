#include "control/topology/graph.h"

#include <gtest/gtest.h>

namespace waypost {
namespace {

TEST(Graph, RemovingANodeKeepsBothEndsOfEveryLinkInStep) {
    Graph graph;
    for (const char* id : {"a", "b", "c", "d"}) {
        const Node added = graph.add_node({id});
        for (const Node earlier : NodeRange(added.value)) {
            graph.add_link(earlier, added);
        }
    }
    graph.remove_node(Node(1));
    EXPECT_EQ(graph.link_count(), 3U);
    EXPECT_EQ(graph.id(Node(1)), "c");
    for (const Node node : graph.nodes()) {
        for (const Link& link : graph.links(node)) {
            EXPECT_EQ(graph.link(link.to, link.back).to, node);
        }
    }
}

}  // namespace
}  // namespace waypost
