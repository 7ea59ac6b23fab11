Creator "x"
graph [
 # c
 node [ id 0 label "A &amp; &#233;&eacute;" Longitude 1.5 Latitude -2 ]
 node [ id 1 graphics [ x 1 y 2 ] ]
 edge [ source 0 target 1 cost 2.5 ]
]
