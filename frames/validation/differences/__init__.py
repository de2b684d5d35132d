"""The comparisons behind `diff`: of poses, of joints, and of whole paths between two frames."""
