// The unit square with a fibre that fills 40% of it. Make it with: gmsh -2 -order 2 fibre.geo
radius = Sqrt(0.4/Pi);
size = 0.09;
Point(1) = {0, 0, 0, size}; Point(2) = {1, 0, 0, size};
Point(3) = {1, 1, 0, size}; Point(4) = {0, 1, 0, size};
Point(5) = {0.5, 0.5, 0, size};
For k In {0:3}
  Point(6 + k) = {0.5 + radius*Cos(k*Pi/2), 0.5 + radius*Sin(k*Pi/2), 0, size};
EndFor
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
For k In {0:3}
  Circle(5 + k) = {6 + k, 5, 6 + (k + 1) % 4};
EndFor
Curve Loop(1) = {1, 2, -3, -4}; Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2}; Plane Surface(2) = {2};
Periodic Curve {2} = {4} Translate {1, 0, 0};
Periodic Curve {3} = {1} Translate {0, 1, 0};
Physical Surface("resin") = {1}; Physical Surface("fibre") = {2};
Physical Curve("bottom") = {1}; Physical Curve("right") = {2};
Physical Curve("top") = {3}; Physical Curve("left") = {4};
