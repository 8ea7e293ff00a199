penalty: backward
