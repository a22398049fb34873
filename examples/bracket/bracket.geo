// A wall bracket, in millimetres: a plate with four bolt holes, and a tapered arm with a pin hole.
// bracket.msh came from: hybcy mesh bracket.geo bracket.msh --size 3
// bracket.step is Gmsh's export of the same solid.
SetFactory("OpenCASCADE");

wall = 10;    // the plate's thickness
half = 7;     // half the arm's thickness
reach = 92;   // from the wall to the pin

Box(1) = {0, -35, -38.5, wall, 70, 77};

Point(101) = {wall, -half, 21};
Point(102) = {reach, -half, 21};
Point(103) = {reach, -half, 7};
Point(104) = {reach + 14, -half, 7};
Point(105) = {reach + 2, -half, 7 - Sqrt(14^2 - 2^2)};
Point(106) = {wall, -half, -21};
Line(101) = {101, 102};
Circle(102) = {102, 103, 104};
Circle(103) = {104, 103, 105};
Line(104) = {105, 106};
Line(105) = {106, 101};
Curve Loop(101) = {101:105};
Plane Surface(101) = {101};
arm[] = Extrude {0, 2 * half, 0} { Surface{101}; };

Cylinder(10) = {reach, -20, 7, 0, 40, 0, 6.5};
For i In {0:3}
  Cylinder(11 + i) = {-1, 23 * (-1)^i, 26 * (-1)^Floor(i / 2), wall + 2, 0, 0, 4.5};
EndFor
BooleanUnion(20) = { Volume{1}; Delete; }{ Volume{arm[1]}; Delete; };
BooleanDifference(21) = { Volume{20}; Delete; }{ Volume{10:14}; Delete; };

Physical Volume("steel") = {21};
Physical Surface("pin_hole") = Surface In BoundingBox {reach - 7, -8, 0, reach + 7, 8, 14};
Physical Surface("bolt_holes") = {
  Surface In BoundingBox {-1, -30, -32, wall + 1, -16, 32},
  Surface In BoundingBox {-1, 16, -32, wall + 1, 30, 32}
};
