package kernel

func supported() []set { return []set{portable} }
